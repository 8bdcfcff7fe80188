using FlowGuard.Commands;
using FlowGuard.Configuration;
using FlowGuard.Feeds.Folder;
using FlowGuard.Feeds.Live;
using FlowGuard.Feeds.Topic;
using FlowGuard.Service;

namespace FlowGuard.Feeds;

/// <summary>The service's inputs. A new one is a line here.</summary>
internal static class FeedList
{
    public static Func<ServiceContext, IFeed> Choose(Settings settings) => settings switch
    {
        { Service.Watch: not null } => service => new FolderFeed(service),
        { Service.Listen.Count: > 0 } => service => new ExportFeed(service),
        { Service.Interface: not null } => service => new InterfaceFeed(service),
        { Kafka.Brokers: not null } => service => new TopicFeed(service),
        _ => throw new UsageException("Give an input: --brokers, --watch, --listen or --interface."),
    };
}
