"""Requests, each decided or refused."""
