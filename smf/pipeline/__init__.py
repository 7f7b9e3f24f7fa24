"""What was asked, what that needs, and doing it."""
