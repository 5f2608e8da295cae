"""Simulating around a design: its yield, its spread and its slopes."""
