"""Charts and maps, drawn as SVG."""
