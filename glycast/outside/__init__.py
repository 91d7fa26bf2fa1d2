"""The exam for models that live elsewhere: the questions go out, and the answers come back."""
