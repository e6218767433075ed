"""What every page needs: the published fits, words for numbers, and the templates."""
