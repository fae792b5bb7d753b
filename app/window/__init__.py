"""The operator's window. It draws; `backstage` does the work, in helper processes."""
