"""Lays out each person's record in slots, and cuts the windows and the exam from them."""
