"""What people read: terminal text and the HTML report."""
