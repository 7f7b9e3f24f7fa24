# A good instrument in minutes on two cores. The rest is the defaults in smf/run/settings.py.
gan: {minutes: 5}
rnn: {minutes: 6}
