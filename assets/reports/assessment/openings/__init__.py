"""The first sentences of a place's assessment, by the model that leads it."""
