using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Streams;

/// <summary>What a conversation has added up to since it began, or since it last fitted the network's laws.</summary>
internal struct StreamTotals : IArchived
{
    /// <summary>The start of the first connection counted; 0 before it.</summary>
    public long Since;

    /// <summary>The connections that began, and the further minutes of those that stayed open.</summary>
    public int Connections, FurtherMinutes;

    /// <summary>Of the connections: those in no burst, those on the beat, those of a recent size, and the failed ones.</summary>
    public int Spaced, Steady, Repeated, Unanswered;

    /// <summary>The connections that came right after one of the same client to another peer.</summary>
    public int Accompanied;

    public long Sent, Received;

    public readonly int Symbols => Connections + FurtherMinutes;

    public void Add(Symbol symbol, in Flow flow, long time, bool isAccompanied)
    {
        Since = Symbols == 0 || (flow.IsLate && time < Since) ? time : Since;
        Sent += flow.Bytes;
        Received += flow.ReplyBytes;
        if (symbol.Rhythm == Rhythm.StillOpen)
        {
            FurtherMinutes++;
            return;
        }

        Connections++;
        Spaced += symbol.Rhythm != Rhythm.Burst ? 1 : 0;
        Steady += symbol.Rhythm == Rhythm.Steady ? 1 : 0;
        Repeated += symbol.IsFamiliar ? 1 : 0;
        Unanswered += symbol.Shape.IsUnanswered ? 1 : 0;
        Accompanied += isAccompanied ? 1 : 0;
    }

    public void Transfer(Archive archive) => Transfer(archive, near: 0);

    public void Transfer(Archive archive, long near)
    {
        Since = archive.PassTime(Symbols == 0 ? near : Since, near);
        archive.Value(ref Connections);
        archive.Value(ref FurtherMinutes);
        archive.Value(ref Spaced);
        archive.Value(ref Steady);
        archive.Value(ref Repeated);
        archive.Value(ref Unanswered);
        archive.Value(ref Accompanied);
        archive.Value(ref Sent);
        archive.Value(ref Received);
    }
}
