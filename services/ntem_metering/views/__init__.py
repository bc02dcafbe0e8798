"""Builds from history the values that rules, commands and routes work on."""
