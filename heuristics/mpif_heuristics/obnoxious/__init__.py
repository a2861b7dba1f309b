"""The obnoxious p-median. The service tables are the median's, read the other way: costs are wanted."""
