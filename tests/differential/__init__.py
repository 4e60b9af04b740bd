"""Sends generated commands to Ebb and to Redis, and compares all that a client can observe.

commands     what is sent: a template for each form of each command
             (more in streams, encoded, field_deadlines, scripts and lua)
vocabulary   the keys, values and numbers that fill the templates
templates    the template notation
generator    a seed becomes a Scenario: settings and steps, valid and invalid
side         the connections to one server
comparison   runs a scenario on both servers, and raises Mismatch at the first difference
unspecified  what Redis leaves open, such as the order of a set
versions     where Redis 7.2, which Ebb follows, differs from 7.0 and 7.4
deliberate   where Ebb differs from them all on purpose
shrinking    cuts a failing scenario down to a few steps
"""
