"""The best starts for given gains: ``paths``, the longest path, and ``knapsack``, its check.

It uses no other stage.
"""
