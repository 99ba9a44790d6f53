"""The drill's web pages: a control room on the wire, and an instructor's desk beside it.

`server` serves a `Drill`. The operators' `desk` knows only what SCADA says; the instructor's side
may see the simulator. It has no public names: `relume drill` is the way in.
"""
