"""Text files and workbooks: find the table in them, and read its numbers and dates."""
