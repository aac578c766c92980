"""The tactor board: its protocol, and driving it safely."""
