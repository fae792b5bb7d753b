"""A laboratory's day: customers, jobs, the queue, records, and what is due.

`lab` is always the laboratory file, beside which the register lies. Nothing here prints.
"""
