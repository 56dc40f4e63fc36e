"""Runs Python actions and tools for the agent runtime, with the standard library alone."""
