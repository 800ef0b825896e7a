"""Ask a controller "what if": play many schedules of one episode, within a number of solves.

``branches`` shares the solves of schedules that begin alike, ``repeatable`` checks that a
controller allows that, and ``work`` spreads such jobs over processes and keeps their results.
"""
