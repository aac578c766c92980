"""What runs between redraws: the session, its connections, its job and their timers."""
