using FlowGuard.Commands;
using FlowGuard.Configuration;
using FlowGuard.Feeds.Folder;
using FlowGuard.Feeds.Live;
using FlowGuard.Feeds.Sharded;
using FlowGuard.Feeds.Topic;
using FlowGuard.Kafka;
using FlowGuard.Service;
using FlowGuard.Streams.Exporters;

namespace FlowGuard.Feeds;

/// <summary>The service's inputs. A new one is a line here.</summary>
internal static class FeedList
{
    public static Func<ServiceContext, IFeed> Choose(Settings settings)
    {
        List<Func<ServiceContext, ExporterMonitor, ILocalInput>> inputs = [];
        if (settings.Service.Watch is not null)
            inputs.Add((service, _) => new FolderInput(service));
        if (settings.Service.Listen.Count > 0)
            inputs.Add((service, exporters) => new ExportInput(service, exporters));
        if (settings.Service.Interface is not null)
            inputs.Add((service, _) => new InterfaceInput(service));
        if (settings.Service.ListenSyslog.Count > 0)
            inputs.Add((service, exporters) => new SyslogInput(service, exporters));
        bool sharded = settings.Kafka.Mode == StreamMode.Sharded;
        if (inputs.Count > 0 && sharded)
            throw new UsageException("--sharded reads only Kafka, not --watch, --listen, --listen-syslog or --interface.");
        if (inputs.Count > 0)
            return service => new LocalFeed(service, inputs);
        return settings.Kafka.Brokers is not null
            ? service => sharded ? new ShardedFeed(service) : new TopicFeed(service)
            : throw new UsageException("Give an input: --brokers, --watch, --listen, --listen-syslog or --interface.");
    }
}
