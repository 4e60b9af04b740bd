"""The failover drill, which deploy/drill runs. It needs only Python's standard library.

    command_line  options, the question before a wipe, and the exit status
    run           one drill from start to finish
    faults        what can be broken, and how it is healed
    sickness      the faults that leave a node running
    stage         what a fault may ask of the drill
    target        what a deployment must offer: compose, up and redis are the three kinds
    local         what the last two share
    relay         the process through which deploy/up's nodes can be cut off
    console       messages, progress and Ctrl-C
    traffic       the drill's clients
    findings      what a drill found, as data and in words
    timeline      that as an SVG picture
    page          that as an HTML page

The tests use these too, through the link tests/drilling:

    resp          a RESP client
    sentinel      finding the primary through Sentinels, and setting up Redis's
    workload      clients that append to lists and read them
    history       what those clients saw, and the checker
"""
