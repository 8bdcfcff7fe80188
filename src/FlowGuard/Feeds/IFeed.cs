namespace FlowGuard.Feeds;

/// <summary>An input of the service. It makes the streams, gives them flows and maintains them.</summary>
internal interface IFeed : IDisposable
{
    /// <summary>Such as "topic flows at kafka:9092".</summary>
    string Description { get; }

    /// <summary>
    /// Returns, with its streams drained, when told to stop or, if the service is to stop at the end, when caught up.
    /// </summary>
    void Run(CancellationToken stop);
}
