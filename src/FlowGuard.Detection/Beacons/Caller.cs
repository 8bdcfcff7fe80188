using FlowGuard.Flows;

namespace FlowGuard.Detection.Beacons;

/// <summary>A home host's calls to one service of a new peer, and how long they have kept a steady beat.</summary>
internal sealed class Caller(ulong key, long firstCall, bool isFirst)
{
    // Flows within a quarter of the interval are one call, between these bounds.
    private const long ShortestCall = 3 * EventTime.Second, LongestCall = 15 * EventTime.Second;

    // Implants add jitter to their sleep, commonly up to a third.
    private const double Jitter = 0.35;

    private int _missed;

    public ulong Key => key;

    /// <summary>Whether these calls began with the first flow that the peer ever had.</summary>
    public bool IsFirst => isFirst;

    public long SteadySince { get; private set; } = firstCall;

    public long LastCall { get; private set; } = firstCall;

    /// <summary>The mean interval of the steady run.</summary>
    public long Interval { get; private set; }

    /// <summary>The intervals of the steady run that were on the beat.</summary>
    public int Beats { get; private set; }

    /// <summary>How often the beat was lost.</summary>
    public int Breaks { get; private set; }

    /// <summary>Whether the run has been counted among the network's steady runs.</summary>
    public bool IsCounted { get; set; }

    /// <summary>Takes a flow's start, and returns whether it is a new call on the beat.</summary>
    public bool Call(long time)
    {
        long interval = time - LastCall;
        if (interval < Math.Clamp(Interval / 4, ShortestCall, LongestCall))
            return false;
        bool onBeat = Math.Abs(interval - Interval) <= Jitter * Interval;
        if (onBeat)
            Interval += (interval - Interval) / (++Beats + 1);
        else if (++_missed * 5 > Beats)
            (SteadySince, Interval, Beats, _missed, Breaks) = (LastCall, interval, 0, 0, Breaks + 1);
        LastCall = time;
        return onBeat;
    }

    public void Save(BinaryWriter writer)
    {
        writer.Write(key);
        writer.Write(LastCall);
        writer.Write(isFirst);
        foreach (long value in (ReadOnlySpan<long>)[LastCall - SteadySince, Interval, Beats, Breaks, _missed])
            writer.Write7BitEncodedInt64(value);
        writer.Write(IsCounted);
    }

    public static Caller Load(BinaryReader reader)
    {
        var caller = new Caller(reader.ReadUInt64(), reader.ReadInt64(), reader.ReadBoolean());
        (caller.SteadySince, caller.Interval) = (caller.LastCall - reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt64());
        (caller.Beats, caller.Breaks, caller._missed) =
            (reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt(), reader.Read7BitEncodedInt());
        caller.IsCounted = reader.ReadBoolean();
        return caller;
    }
}
