"""Alarms and feeds, built from history. Neither is stored, so a rebuild loses neither."""
