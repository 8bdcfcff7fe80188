using FlowGuard.Statistics.Seasonal;
using MathNet.Numerics.Distributions;

namespace FlowGuard.Statistics.Tests.Seasonal;

/// <summary>A synthetic count for every ten minutes, five times as high in office hours, with correlated noise.</summary>
internal static class OfficeSeries
{
    /// <summary>A Monday, four weeks less a day before Europe's clocks go forward.</summary>
    public static readonly DateTime Start = new(2025, 3, 3, 0, 0, 0, DateTimeKind.Utc);
    public static readonly TimeSpan Step = TimeSpan.FromMinutes(10);

    public static DateTime At(int day, double hour) => Start.AddDays(day).AddHours(hour);

    public static List<Sample> Days(int days, TimeZoneInfo zone = null)
    {
        var random = new Random(1);
        List<Sample> samples = [];
        double noise = 0;
        for (DateTime time = Start; time < At(days, 0); time += Step)
        {
            DateTime local = TimeZoneInfo.ConvertTimeFromUtc(time, zone ?? TimeZoneInfo.Utc);
            bool open = local.DayOfWeek is not (DayOfWeek.Saturday or DayOfWeek.Sunday) && local.Hour is >= 8 and < 17;
            noise = Normal.Sample(random, 0.6 * noise, 0.06);
            samples.Add(new Sample(time, Math.Round((open ? 5000 : 1000) * Math.Exp(noise))));
        }

        return samples;
    }

    public static List<Sample> Scaled(this List<Sample> samples, DateTime from, double hours, double factor) =>
        samples.Scaled(from, hours, _ => factor);

    /// <summary>Multiplies a stretch by a function of the hours since its start.</summary>
    public static List<Sample> Scaled(this List<Sample> samples, DateTime from, double hours, Func<double, double> factor) =>
        samples.ConvertAll(sample => (sample.Time - from).TotalHours is >= 0 and var since && since < hours
            ? sample with { Value = sample.Value * factor(since) }
            : sample);
}
