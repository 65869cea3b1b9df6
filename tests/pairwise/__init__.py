"""These tests generate experiments in which every two features meet.

docs/architecture.md says how a new feature joins them.
"""
