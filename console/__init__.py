"""The drill's web pages: a control room on the wire, and an instructor's desk beside it."""
