"""The forms that learning management systems write and accept: a file for each system.

`forms` holds what they have in common, and `layout` tells who sent each file of a download.
"""
