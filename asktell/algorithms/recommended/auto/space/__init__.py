"""The variables as the strategies see them: scales, cells, moves and features."""
