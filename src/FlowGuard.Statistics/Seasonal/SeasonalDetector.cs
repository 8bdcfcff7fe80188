using FlowGuard.Statistics.MixtureSr;

namespace FlowGuard.Statistics.Seasonal;

/// <summary>
/// Watches a series for surges and drops: against its level at first, then against its daily and its weekly cycle.
/// It learns all the time, apart from its own episodes, and works on asinh(value / floor), a logarithm that allows zero.
/// </summary>
internal sealed class SeasonalDetector
{
    /// <summary>How many samples it needs before it can judge one.</summary>
    public const int WarmUp = 15;

    // The least deviation by known cycle, as a share of the smallest change. Until a cycle has been seen, the first
    // morning or the first Monday must not pass for a surge.
    private static readonly double[] LeastDeviation = [0.3, 0.2, 0.1];

    // After a gap this long the level is known no better than the cycle tells it.
    private static readonly TimeSpan Forgetting = TimeSpan.FromHours(2);

    // An episode ends after this long back at normal, and in the learning period it is accepted after this long.
    private static readonly TimeSpan Settling = TimeSpan.FromMinutes(20);

    // At this statistic a sample is learned at half weight, so that the level does not follow a change under test.
    private const double HalfTrust = 2;

    // The days of history before a gradual change can be told from the cycle.
    private const int DriftAfterDays = 3;

    private readonly SeasonalOptions _options;
    private readonly double _smallest;
    private readonly CycleHistory _history;
    private readonly Outlook _outlook;
    private readonly Forecast _forecast = new();
    private readonly JumpTest _jump;
    private readonly DriftTest _drift;
    private readonly double[] _first = new double[WarmUp];
    private int _samples;
    private DateTime _last;

    // In an episode: the smoothed distance from the forecast, and how many samples in a row have been back at normal.
    private double _shift;
    private int _settled;

    public SeasonalDetector(SeasonalOptions options)
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(options.Step, TimeSpan.Zero);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.Floor);
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(options.SmallestRatio, 1);
        (_options, _smallest) = (options, Math.Log(options.SmallestRatio));
        _history = new CycleHistory(options.Step);
        _outlook = new Outlook(_history, options.Step);
        _jump = new JumpTest(_smallest, options.FalseAlarmsPerDay / 2 * options.Step.TotalDays);
        _drift = new DriftTest(_smallest, _history.SlotLength, options.FalseAlarmsPerDay / 2);
    }

    public bool Ready => _samples == WarmUp;

    /// <summary>The cycle by which the last sample was judged.</summary>
    public Cycle Cycle => _outlook.Cycle;

    /// <summary>The episode under way.</summary>
    public Episode? Episode { get; private set; }

    /// <summary>What the last sample was expected to be.</summary>
    public double Expected => Restore(_forecast.Expected);

    /// <summary>The range around <see cref="Expected"/> in which a sample is no evidence of a change.</summary>
    public (double Low, double High) Band => (Restore(_forecast.Expected - Margin), Restore(_forecast.Expected + Margin));

    /// <summary>The HMM filter's statistic, floored at zero. It stays at the alarm's value during an episode.</summary>
    public double Statistic =>
        Episode is { Gradual: false } episode ? episode.Statistic : Math.Max(0, _jump.Filter.Statistic);

    public double Threshold => _jump.Filter.Threshold;

    private double Margin => Math.Max(3 * _forecast.Deviation, _smallest / 2);

    /// <summary>Takes a sample. Leave out those that are missing or that must not be learned.</summary>
    /// <param name="time">Its time in UTC.</param>
    /// <param name="value">Its value.</param>
    /// <param name="learning">Whether this is the learning period, in which a change is accepted quickly.</param>
    /// <returns>The episode that the sample belongs to, if any.</returns>
    public Episode? Observe(DateTime time, double value, bool learning = false)
    {
        if (double.IsNaN(value))
            return null;
        const double Largest = 1e100;
        double sample = Math.Asinh(Math.Clamp(value / _options.Floor, -Largest, Largest));
        int slot = _outlook.Slot;
        double offset = _forecast.Expected - _outlook.Usual;
        _outlook.MoveTo(Local(time));
        _history.Add(_outlook.Slot, sample);
        TimeSpan elapsed = time - _last;
        _last = time;
        if (!Ready)
        {
            WarmUpWith(sample);
            return null;
        }

        if (elapsed < TimeSpan.Zero || (elapsed > _options.Step * 3 && elapsed > Settling / 2))
            Resume(elapsed, offset);
        _forecast.Predict(_outlook, _smallest * LeastDeviation[(int)Cycle]);

        // A surge straight after a drop, or the reverse, must not wait for the first to settle.
        if (Episode is { Surge: var surge } && (surge ? _forecast.Expected - sample : sample - _forecast.Expected) > 2 * Margin)
            Episode = null;
        Episode ??= Test(time, sample, slot != _outlook.Slot);
        return Episode is null ? null : Follow(Episode, time, sample, learning);
    }

    /// <summary>Ends the episode under way as harmless: its level is the new normal, and a precedent for later days.</summary>
    public void Dismiss()
    {
        if (Episode is null)
            return;
        _history.Mark(_history.SlotOf(Local(Episode.Onset)), _outlook.Slot, marked: false);
        TakeNewLevel();
    }

    /// <summary>Forgets the evidence and the episode under way, and keeps the baseline.</summary>
    public void Interrupt()
    {
        Episode = null;
        _jump.Restart();
        _drift.Restart();
    }

    public void Save(BinaryWriter writer)
    {
        _history.Save(writer);
        _outlook.Save(writer);
        _forecast.Save(writer);
        _jump.Save(writer);
        _drift.Save(writer);
        writer.WriteArray(_first);
        writer.Write(_samples);
        writer.Write(_last.Ticks);
        writer.Write(_shift);
        writer.Write(_settled);
        writer.Write(Episode is not null);
        Episode?.Save(writer);
    }

    public void Load(BinaryReader reader)
    {
        _history.Load(reader);
        _outlook.Load(reader);
        _forecast.Load(reader);
        _jump.Load(reader);
        _drift.Load(reader);
        reader.ReadInto(_first);
        (_samples, _last) = (reader.ReadInt32(), new DateTime(reader.ReadInt64(), DateTimeKind.Utc));
        (_shift, _settled) = (reader.ReadDouble(), reader.ReadInt32());
        Episode = reader.ReadBoolean() ? Episode.Load(reader) : null;
    }

    private double Restore(double sample) => Math.Sinh(sample) * _options.Floor;

    private DateTime Local(DateTime time) => _options.Zone is { } zone ? TimeZoneInfo.ConvertTimeFromUtc(time, zone) : time;

    private void WarmUpWith(double sample)
    {
        _first[_samples++] = sample;
        if (!Ready)
            return;
        double[] steps = new double[WarmUp - 1];
        for (int i = 0; i < steps.Length; i++)
            steps[i] = Math.Abs(_first[i + 1] - _first[i]);
        Array.Sort(steps);
        Array.Sort(_first);

        // The median step between independent Gaussian samples is about one deviation.
        _forecast.Start(_first[WarmUp / 2], steps[steps.Length / 2], WarmUp);
    }

    // Goes on after a gap from where the cycle says the series should be, with a doubt that grows with the gap.
    private void Resume(TimeSpan gap, double offset)
    {
        // What a level may do in hours of which nothing is known, and at least in hours of a known cycle.
        const double UnknownHours = 2, KnownHours = 0.3;
        double forgotten = gap < TimeSpan.Zero ? 1 : Math.Min(1, gap / Forgetting);
        if (forgotten == 1 || Episode is null)
        {
            Interrupt();
            double wander = Cycle == Cycle.Weekly ? double.MaxNumber(KnownHours, _drift.Wander) : UnknownHours;
            offset = double.Lerp(double.IsNaN(offset) ? 0 : offset, _drift.Base, forgotten);
            double level = Cycle == Cycle.Level ? _forecast.Expected : _outlook.Usual + offset;
            _forecast.Anchor(_outlook, level, forgotten * wander * wander);
        }
    }

    private Episode? Test(DateTime time, double sample, bool newSlot)
    {
        double error = sample - _forecast.Expected;
        if (_jump.Observe(error, _forecast.Unexplained(_outlook, sample), _forecast.Deviation))
        {
            _forecast.RevertToCalm();
            DateTime onset = time - (_options.Step * (Math.Round(_jump.Filter.Age) - 1));
            return Open(new Episode(error > 0, false, onset, time, _jump.Filter.Statistic, Threshold), sample);
        }

        double residual = sample - _outlook.Usual;
        if (newSlot && _drift.CloseSlot() && _history.Days >= DriftAfterDays && Math.Abs(residual - _drift.Base) > _smallest)
        {
            MixtureShiryaevRoberts test = _drift.Test;
            _forecast.Anchor(_outlook, _outlook.Usual + _drift.Base, 0);
            DateTime onset = time - (_history.SlotLength * test.Age);
            return Open(new Episode(residual > _drift.Base, true, onset, time, test.Statistic, test.Threshold), sample);
        }

        if (Cycle != Cycle.Level)
            _drift.Add(residual, HasPrecedent(sample, residual > _drift.Base));
        _forecast.Learn(_outlook, sample, 1 / (1 + Math.Exp(_jump.Filter.Statistic - HalfTrust)));
        if (_jump.Filter.Statistic < 0)
            _forecast.MarkCalm();
        return null;
    }

    // A holiday looks like a Sunday, and the first Sunday like a night. A rise must have been seen at this time
    // yesterday or a week ago, or on any day until the week is known.
    private bool HasPrecedent(double sample, bool risen)
    {
        double margin = _smallest / 2;
        if (!risen && Cycle != Cycle.Weekly && sample > _outlook.LastDay.Low - margin)
            return true;
        for (int view = Outlook.Yesterday; view <= Outlook.LastWeek; view++)
        {
            bool comparable = !risen || Cycle != Cycle.Weekly || view is Outlook.Yesterday or Outlook.LastWeek;
            if (comparable && (risen ? sample < _outlook.Now[view].Mean + margin : sample > _outlook.Now[view].Mean - margin))
                return true;
        }

        return false;
    }

    private Episode Open(Episode episode, double sample)
    {
        Interrupt();
        _forecast.Predict(_outlook, _smallest * LeastDeviation[(int)Cycle]);
        (_shift, _settled) = (sample - _forecast.Expected, 0);
        return episode;
    }

    private Episode? Follow(Episode episode, DateTime time, double sample, bool learning)
    {
        double error = sample - _forecast.Expected, beyond = episode.Surge ? error : -error;
        double least = Math.Max(2 * _forecast.Deviation, Math.Min(_smallest, Math.Abs(_shift) / 2));
        bool changed = time == episode.Decided || (beyond > least && _forecast.Unexplained(_outlook, sample) > least / 2);
        if (!changed)
        {
            if (++_settled >= 2 && _options.Step * _settled >= Settling)
            {
                Episode = null;
                _forecast.Anchor(_outlook, _forecast.Expected, 4 * _forecast.Deviation * _forecast.Deviation);
            }

            return null;
        }

        (_shift, _settled) = (_shift + ((error - _shift) / 3), 0);

        // What happens in the learning period, or at a time of day never seen before, may well be routine.
        if (!learning && Cycle != Cycle.Level)
            _history.Mark(time == episode.Decided ? _history.SlotOf(Local(episode.Onset)) : _outlook.Slot, _outlook.Slot);
        TimeSpan lasted = time - episode.Decided;
        if (lasted >= (learning ? Settling : _options.AcceptAfter) && lasted >= _options.Step * 3)
        {
            TakeNewLevel();
            if (!learning && Cycle != Cycle.Level)
                _drift.Accept(_forecast.Expected + _shift - _outlook.Usual);
        }

        return episode;
    }

    private void TakeNewLevel()
    {
        Episode = null;
        _forecast.Anchor(_outlook, _forecast.Expected + _shift, Margin * Margin);
    }
}
