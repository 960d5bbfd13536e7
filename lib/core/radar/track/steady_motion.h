#pragma once

namespace gr::radcom
{

// A Kalman filter of one coordinate and its rate, pushed about by random accelerations.
struct steady_motion {
    double value, rate, variance, rate_variance, covariance = 0;

    void predict(double seconds, double acceleration)
    {
        const double kick = acceleration * acceleration * seconds * seconds;
        value += rate * seconds;
        variance += seconds * (2 * covariance + seconds * (rate_variance + kick / 4));
        covariance += seconds * (rate_variance + kick / 2);
        rate_variance += kick;
    }

    // Each takes the measurement's difference from the prediction, and returns its square in
    // units of its variance. Those of successive measurements add up to the Mahalanobis distance.
    double correct_value(double error, double noise)
    {
        return correct(error, variance + noise, variance, covariance);
    }
    double correct_rate(double error, double noise)
    {
        return correct(error, rate_variance + noise, covariance, rate_variance);
    }

    void set_rate(double new_rate, double new_variance)
    {
        rate = new_rate, rate_variance = new_variance, covariance = 0;
    }

private:
    double correct(double error, double total, double with_value, double with_rate)
    {
        value += with_value / total * error;
        rate += with_rate / total * error;
        variance -= with_value * with_value / total;
        covariance -= with_value * with_rate / total;
        rate_variance -= with_rate * with_rate / total;
        return error * error / total;
    }
};

} // namespace gr::radcom
