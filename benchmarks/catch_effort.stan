// The beta-binomial form, with all that makes Sounder's own kernel fast and that Stan can say:
// telescoped coefficients, grouped days, and the coordinates of models/catch_effort/coordinates.py.
data {
  int cells; int stocks; int groups; int tallies; int days;
  matrix[cells, cells] reflection;
  vector[cells] centre; vector[cells] spread;
  real dispersion_centre; real knee; real stretch;
  vector[stocks] log_room; vector[stocks] noise; vector[stocks] total_bag;
  matrix[stocks, cells] hunter_days;
  int group_cell[groups];
  vector[groups] group_hunters; vector[groups] group_days; vector[groups] group_days_with_bag;
  int tally_group[tallies];
  vector[tallies] tally_bag; vector[tallies] tally_days;
  int day_group[days]; int day_stock[days];
  vector[days] day_bag; vector[days] day_later_bag;
}
transformed data {
  vector[days] day_bag_and_later = day_bag + day_later_bag;
}
parameters {
  vector[cells + 1 + stocks] point;
}
model {
  vector[cells] log_odds = centre + spread .* (reflection * point[1:cells]);
  vector[cells] catchability = inv_logit(log_odds);
  real beyond = point[cells + 1] - knee;
  real log_dispersion = point[cells + 1] + dispersion_centre + stretch * log1p_exp(beyond);
  real dispersion = exp(log_dispersion);

  vector[stocks] hazard = hunter_days * catchability;
  vector[stocks] clearance = (log_room - log(total_bag ./ expm1(hazard) + inv(hazard))) ./ noise;
  vector[stocks] gap = (clearance + sqrt(square(clearance) + 4)) / 2;
  vector[stocks] score = gap + log1m_exp(-gap) + point[(cells + 2):];
  vector[stocks] depth = noise .* log1p_exp(score);
  vector[stocks] survivors = exp(log_room - depth);
  vector[stocks] shifted = survivors + dispersion;

  vector[groups] alpha = -dispersion * expm1(-catchability[group_cell] .* group_hunters);
  vector[groups] beta = dispersion - alpha;

  target += sum(log_inv_logit(log_odds) + log1m_inv_logit(log_odds));
  target += -square(log_dispersion / 10) / 2 + log1p(stretch * inv_logit(beyond));
  target += sum(log_inv_logit(score) - depth);

  target += sum(lgamma(survivors + total_bag + 1) - lgamma(survivors + 1));
  target += dot_product(tally_days, lgamma(alpha[tally_group] + tally_bag));
  target += -dot_product(group_days_with_bag, lgamma(alpha)) - dot_product(group_days, lgamma(beta));
  target += sum(lgamma(beta[day_group] + survivors[day_stock] + day_later_bag));
  target += days * lgamma(dispersion) - sum(lgamma(shifted[day_stock] + day_bag_and_later));
}
