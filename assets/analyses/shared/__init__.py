"""What an analysis is, and the inputs that several families prepare alike."""
