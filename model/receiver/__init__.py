"""``receiver``: from an ADC's samples to bits. Each stage has a file of its own.

    DC blocker ► oscillators ► mixer ► resampler ► matched filter ► AGC ► centring ► timing
                     ▲                                                       │         │
                     └───────────────────────────────────────────────────────┴─────────┤
                                       sync word ◄ ekf-fast ◄ restorer ◄───────────────┘

The stages from the oscillators to ``ekf-fast`` steer each other, and together make the
``synchronizer``. From the resampler to the timing loop a symbol has two samples: the *on-time* one
at its centre, and then the *mid* one, half a symbol later.

For OQPSK, the ``destaggerer`` stands between centring and timing.

Each loop is closed through a queue that delays it by a fixed number of symbols. That is why no
result depends on how many clocks a stage takes, or on when a stream pauses.
"""
