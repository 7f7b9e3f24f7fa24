# A good instrument in 15 minutes on two cores. The rest is the defaults in smf/settings.py.
gan: {minutes: 4}
rnn: {minutes: 7}
