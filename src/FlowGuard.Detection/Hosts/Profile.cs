namespace FlowGuard.Detection.Hosts;

/// <summary>
/// What has been learned of one behaviour: its peaks in its two largest episodes. Times are in minutes of observed
/// traffic, not dates, since a model may be put to use on traffic of any time.
/// </summary>
internal sealed class Profile(Behaviour behaviour)
{
    /// <summary>
    /// A peak seen in one episode only may be an attack, and counts for at most this many times what else is known.
    /// </summary>
    private const float TrustInOneEpisode = 3;

    // Something that alarms on a third day is a habit, such as a nightly backup.
    private const int DaysToHabit = 3;
    private const int LeastMinutesBetweenDays = 20 * 60;

    private int _alarmDays;

    public Behaviour Behaviour => behaviour;

    public float Top { get; private set; }

    public int TopTime { get; private set; }

    public float Second { get; private set; }

    /// <summary>The peak of the episodes that alarmed. It is no part of the host's own ceiling.</summary>
    public float Alarmed { get; private set; }

    public int AlarmTime { get; private set; }

    /// <summary>The count in the open frame; 0 until it is notable.</summary>
    public float Current { get; set; }

    public Exceedance? Exceedance { get; set; }

    /// <summary>The host's own ceiling, given what would be assumed of it with no history.</summary>
    public float Ceiling(float assumed) => Math.Min(Top, TrustInOneEpisode * Math.Max(Second, assumed));

    /// <param name="value">A frame's count.</param>
    /// <param name="now">The time.</param>
    /// <param name="episode">How long after a peak a count is another episode.</param>
    public void Learn(float value, int now, int episode)
    {
        bool sameEpisode = Top > 0 && now - TopTime < episode;
        if (!sameEpisode)
            Second = Math.Max(Second, Math.Min(value, Top));
        if (value > (sameEpisode ? 2 * Top : Top))
            TopTime = now;
        Top = Math.Max(Top, value);
    }

    /// <summary>Takes a value as normal from now on.</summary>
    public void Accept(float value) => (Top, Second, Alarmed, _alarmDays) = (Math.Max(Top, value), Math.Max(Second, value), 0, 0);

    public void NoteAlarm(float peak, int now)
    {
        if (_alarmDays == 0 || now - AlarmTime >= LeastMinutesBetweenDays)
            (_alarmDays, AlarmTime) = (_alarmDays + 1, now);
        if (_alarmDays >= DaysToHabit)
            Accept(Math.Min(peak, TrustInOneEpisode * Alarmed));
        else
            Alarmed = Math.Max(Alarmed, peak);
    }

    public void Fade(float factor) => (Top, Second, Alarmed) = (Top * factor, Second * factor, Alarmed * factor);

    public void Save(BinaryWriter writer)
    {
        behaviour.Save(writer);
        writer.Write(Top);
        writer.Write(Second);
        writer.Write(Alarmed);
        writer.Write(Current);
        writer.Write7BitEncodedInt(TopTime);
        writer.Write7BitEncodedInt(AlarmTime);
        writer.Write7BitEncodedInt(_alarmDays);
    }

    public static Profile Load(BinaryReader reader) => new(Behaviour.Load(reader))
    {
        Top = reader.ReadSingle(),
        Second = reader.ReadSingle(),
        Alarmed = reader.ReadSingle(),
        Current = reader.ReadSingle(),
        TopTime = reader.Read7BitEncodedInt(),
        AlarmTime = reader.Read7BitEncodedInt(),
        _alarmDays = reader.Read7BitEncodedInt(),
    };
}
