"""The whole receiver, which takes oversampled input and finds the symbols itself."""
