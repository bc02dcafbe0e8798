"""A market folder, or any of its files, into a market that is running.

The folder's own readers turn the files into commands. Disputes, which has the whole log, tries them
all and writes nothing. Then each service is sent the files, and records its part whole.
"""
