"""What people read: report.html and the closing table."""
