"""The RTL of ``receiver``. Each stage has the file name that its golden model has."""
