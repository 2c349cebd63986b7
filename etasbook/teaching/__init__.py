"""The book's machinery: its build, exercises and figures, and what it needs of each paper."""
