using FlowGuard.Detection.Collections;
using FlowGuard.Detection.State;
using FlowGuard.Flows;

namespace FlowGuard.Detection.Connections;

/// <summary>
/// The seconds in which each home host began TCP connections, for one to two hours. They tell whether a late connection had
/// company when it began, as those of a web page have.
/// </summary>
internal sealed class RecentStarts : IArchived
{
    private const int SecondsOfCompany = 2;

    private readonly AgingBloomFilter _starts = new(wordsLog2: 16);
    private long _age;

    public void Advance(long age)
    {
        _starts.AgeEvery(EventTime.Hour, _age, age);
        _age = age;
    }

    public void Recall(Span<Connection> connections)
    {
        foreach (ref Connection connection in connections)
        {
            if (!connection.IsStart || connection.Direction == Direction.Inbound)
                continue;
            long second = connection.Flow.Start / EventTime.Second;
            for (int back = 0; connection.Flow.IsLate && back <= SecondsOfCompany; back++)
            {
                ulong earlier = KeyOf(connection, second - back);
                if (_starts.Contains(earlier) && !_starts.Contains(AgingBloomFilter.Beside(earlier, connection.Destination)))
                    connection.Familiarity |= Familiarity.HadCompany;
            }

            if (connection.Service.Protocol != IpProtocol.Tcp)
                continue;
            ulong key = KeyOf(connection, second);
            _starts.Add(key);
            _starts.Add(AgingBloomFilter.Beside(key, connection.Destination));
        }
    }

    public void Transfer(Archive archive)
    {
        archive.Value(ref _age);
        _starts.Transfer(archive);
    }

    private static ulong KeyOf(in Connection connection, long second) => Fingerprint.Of(connection.Source, (ulong)second, 0);
}
