"""Islands in a run: commanding their sources, foreseeing their loads, and keeping them."""
