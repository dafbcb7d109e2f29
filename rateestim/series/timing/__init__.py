"""Dates after a fit: the clock, market calendars, coming steps and seasons."""
