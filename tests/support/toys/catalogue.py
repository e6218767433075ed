from tests.support.toys import bag_rate, outlook, review, shot_rate

ANALYSES = (bag_rate.ANALYSIS, outlook.ANALYSIS, review.ANALYSIS, shot_rate.ANALYSIS)
