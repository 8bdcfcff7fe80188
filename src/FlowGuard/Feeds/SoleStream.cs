using FlowGuard.Checkpoints;
using FlowGuard.Flows;
using FlowGuard.Service;
using FlowGuard.Streams;

namespace FlowGuard.Feeds;

/// <summary>The life of a feed's only stream, which no consumer group hands out: load, read, drain.</summary>
internal static class SoleStream
{
    public static void Run(ServiceContext service, string name, IStreamSource source, FeedTiming timing, Action<FlowStream> read,
        CancellationToken stop)
    {
        using IDisposable? claim = (service.Store as FolderStore)?.Claim(name);
        if (claim is null)
            name = $"{service.Settings.Kafka.Group}.{name}".Replace('/', '_');
        var stream =
            new FlowStream(service, source, new(service, name, service.Store.Read([name], stop)), partition: null, timing);
        stream.Clock.LaneAt(0);
        stream.Start();
        service.Status.Report(ServiceStatus.Input, null);
        try
        {
            read(stream);
        }
        catch (InputException)
        {
            Drain(atEnd: false);
            throw;
        }

        if (!stop.IsCancellationRequested)
            stream.Clock.Conclude(WallClock.Now);
        Drain(atEnd: !stop.IsCancellationRequested);

        void Drain(bool atEnd)
        {
            using CancellationTokenSource patience = service.DrainPatience(atEnd, stop);
            stream.Drain(patience.Token);
        }
    }
}
