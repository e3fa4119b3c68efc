# Raise the share that the least-reached group gets in one campaign, on average over campaigns.
name: ex_post
# Such as 0.1, to average over the worst tenth of the campaigns alone.
tail: null
