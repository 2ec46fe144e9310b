"""The global search: starts, Newton's iteration and the screening of many descents."""
